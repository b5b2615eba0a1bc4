# The demo's gateway settings. Routing needs none of them: services bring their routes when they register.
docs:
  info:
    title: Specgate demo
    version: 1.0.0
    description: >-
      Every service that is registered now, in one document. To call the locked operations, try out
      `POST /employee/login` as it stands.
  # The employee instances copy their records to each other here.
  hide: ["/employee/internal/**"]
  groups:
    v1:
      title: Version 1
      description: The deprecated /v1 operations of every service.
      paths: ["/*/v1/**"]
    v2:
      title: Version 2
      description: The /v2 operations of every service, and the login that some of them need.
      paths: ["/*/v2/**", "/employee/login"]

portal:
  login:
    operation: employee_login
    tokenPath: data.token
