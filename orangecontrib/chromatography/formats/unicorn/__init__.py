"""Cytiva (GE, Amersham) UNICORN, the software of ÄKTA systems."""
