"""What was released keeps working. `record.py` wrote down what that is."""
