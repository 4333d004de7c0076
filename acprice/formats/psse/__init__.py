"""PSS/E power flow data (RAW), versions 33 to 35."""
