"""Waits for traced tasks to stop, hands each stop to the model, and resumes them."""
