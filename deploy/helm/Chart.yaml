apiVersion: v2
name: grantree
description: A role and permission service. It needs a Postgres of your own.
type: application
version: 0.2.0
kubeVersion: ">=1.30.0-0"
