"""One- and two-loop scattering amplitudes by numerical unitarity."""
