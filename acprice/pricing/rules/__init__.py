"""One module for each pricing rule. `pricing/table.py` lists them."""
