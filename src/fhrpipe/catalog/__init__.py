"""What a user can choose: the methods, their settings and variants, and the chains of them."""
