"""What is set aside before the grid is laid, and put back after: mirror images, pinholes and specks."""
