"""From a trace to a picture: facts, hierarchy, what is visible, layout, drawing."""
