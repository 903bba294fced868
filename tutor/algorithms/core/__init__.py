"""What runs any method: the driver, the referee, the settings, and saved traces."""
