"""The HTML report, and the heart rate strip as a PDF at the scale of CTG paper."""
