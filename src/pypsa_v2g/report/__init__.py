"""Maps, figures and the HTML report, made from result files alone."""
