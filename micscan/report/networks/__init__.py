"""Small networks to draw, for the plots and the page alike."""
