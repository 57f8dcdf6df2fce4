// An OpenID Connect provider on loopback. It signs with the first of the keys in JWKS.
import Provider from "oidc-provider";

const port = Number(process.env.PORT);
const provider = new Provider(`http://127.0.0.1:${port}`, {
  jwks: JSON.parse(process.env.JWKS),
  clients: [
    {
      client_id: "tests",
      client_secret: "secret",
      grant_types: ["client_credentials"],
      redirect_uris: [],
      response_types: [],
    },
  ],
  ttl: { ClientCredentials: 3600 },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    resourceIndicators: {
      defaultResource: () => "urn:shop",
      getResourceServerInfo: () => ({ scope: "", audience: "shop", accessTokenFormat: "jwt" }),
    },
  },
  formats: {
    customizers: {
      // In place of a sign-in page, the caller says what the token is to claim.
      jwt: (context, _token, jwt) => {
        Object.assign(jwt.payload, JSON.parse(context.get("x-claims")));
      },
    },
  },
});
provider.listen(port, "127.0.0.1");
