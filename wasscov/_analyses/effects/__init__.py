"""What moves the mean distributions?"""
