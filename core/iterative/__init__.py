"""Methods that approach the numbers in rounds, and can stop after any of them."""
