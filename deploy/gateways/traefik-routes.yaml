# Asks Grantree on 1989, and guards the app on 3000. Put your key for SERVICE_KEY.
http:
  routers:
    shop:
      rule: PathPrefix(`/`)
      middlewares: [add-key, grantree, drop-key]
      service: shop
  middlewares:
    add-key:
      headers:
        customRequestHeaders:
          Grantree-Key: SERVICE_KEY
    grantree:
      forwardAuth:
        address: http://127.0.0.1:1989/gateways/shop
        # Otherwise a client could send the method and the path that are judged.
        trustForwardHeader: false
        authRequestHeaders: [Authorization, Grantree-Key]
        # Drops the client's headers that match, such as Grantree_User, and copies Grantree's.
        authResponseHeadersRegex: (?i)^grantree.user$
        maxResponseBodySize: 4096
    drop-key:
      headers:
        customRequestHeaders:
          Grantree-Key: ""
  services:
    shop:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:3000
