"""Empty workflows for the usual jobs, listed first among Orange's examples."""
