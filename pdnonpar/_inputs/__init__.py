"""From a formula and a frame to integer codes and a Design. Every check on user data is here."""
