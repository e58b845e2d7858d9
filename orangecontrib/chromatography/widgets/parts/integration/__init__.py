"""Parts of Peak Integrator."""
