"""How sure any estimate is. It knows no metric."""
