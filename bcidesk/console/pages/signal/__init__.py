"""The Signal page: is the signal good enough to start?"""
