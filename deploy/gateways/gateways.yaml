# For `grantree serve --gateways`. See docs/gateways.md.
shop:
  orgId: acme
  proxy: nginx # or caddy, traefik, envoy
  pathPrefix: /shop
  actions: {POST: create}
  tokens:
    issuer: https://id.example.com
    audience: shop
    rolesClaim: groups
  anonymousRoleId: public
