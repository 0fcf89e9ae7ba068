"""How each stage's result is laid out and stored, and the blocks in which a long signal passes."""
