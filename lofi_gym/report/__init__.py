"""Tables, figures and the HTML page. They are drawn from results alone."""
