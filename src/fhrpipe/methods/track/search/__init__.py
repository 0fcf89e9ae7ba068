"""What the searches for maternal and for fetal beats share."""
