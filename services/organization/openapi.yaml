swagger: "2.0"
info:
  title: Organization service
  version: 1.0.0
  description: Sample organizations. This service's `Department` is not the department service's.
basePath: /
consumes: [application/json]
produces: [application/json]
tags:
  - name: Organizations
paths:
  /:
    get:
      tags: [Organizations]
      operationId: findAll
      summary: List organizations
      responses:
        "200":
          description: The organizations
          schema: { type: array, items: { $ref: "#/definitions/Organization" } }
    post:
      tags: [Organizations]
      operationId: create
      summary: Add an organization
      parameters:
        - { name: organization, in: body, required: true, schema: { $ref: "#/definitions/NewOrganization" } }
      responses:
        "201":
          description: The new organization
          headers:
            Location: { type: string, description: Where to read the new organization }
          schema: { $ref: "#/definitions/Organization" }
        "400":
          description: The request is not valid
          schema: { $ref: "#/definitions/Error" }
  /{id}:
    get:
      tags: [Organizations]
      operationId: findById
      summary: Read an organization
      parameters:
        - { name: id, in: path, required: true, type: integer, x-example: 1 }
      responses:
        "200":
          description: The organization
          schema: { $ref: "#/definitions/Organization" }
        "404":
          description: No organization has this id
          schema: { $ref: "#/definitions/Error" }
definitions:
  NewOrganization:
    type: object
    required: [name]
    properties:
      name: { type: string, minLength: 1, maxLength: 100, example: Sample Organization 3 }
  Organization:
    type: object
    required: [id, name, departments]
    properties:
      id: { type: integer }
      name: { type: string }
      departments: { type: array, items: { $ref: "#/definitions/Department" } }
  Department:
    type: object
    required: [id, costCenter]
    properties:
      id: { type: integer }
      costCenter: { type: string }
  Error:
    type: object
    required: [message]
    properties:
      message: { type: string }
