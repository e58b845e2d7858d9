"""The ground floor: noise, filters, sampling and peak shapes."""
