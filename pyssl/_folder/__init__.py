"""A study folder: who was drawn and how, the reviewers' workbooks, and the labels in them."""
