"""What the gateway route needs: its file, a proxied request's path, and who the end user is."""
