"""How the charts were drawn, and so what varies between samples."""
