"""How each instrument answers, as stated or as fitted from the plumes."""
