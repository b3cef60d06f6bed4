"""Choosing and ranking a folder's pairs, in bounded memory."""
