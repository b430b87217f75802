"""The accuracy of a rule that calls one of several classes."""
