"""The default detector for PPG and laser Doppler, a module a step."""
