"""From data to source: feedback, Landweber and Tikhonov."""
