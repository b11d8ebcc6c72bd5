"""Pages: one HTML file with a picture, its sliders and its verdicts."""
