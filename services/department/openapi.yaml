openapi: 3.0.3
info:
  title: Department service
  version: 1.0.0
  description: Sample departments. Their employees come from the employee service.
servers:
  - url: /department-api
tags:
  - name: Departments
paths:
  /:
    get:
      tags: [Departments]
      operationId: findAll
      summary: List departments
      responses:
        "200":
          description: The departments
          content:
            application/json:
              schema: { type: array, items: { $ref: "#/components/schemas/Department" } }
    post:
      tags: [Departments]
      operationId: create
      summary: Add a department
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/NewDepartment" }
            example: { name: Sample Support, organizationId: 1 }
      responses:
        "201":
          description: The new department
          headers:
            Location:
              description: Where to read the new department
              schema: { type: string }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Department" }
        "400":
          description: The request is not valid
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Error" }
  /{id}:
    get:
      tags: [Departments]
      operationId: findById
      summary: Read a department
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200":
          description: The department
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Department" }
        "404": { $ref: "#/components/responses/NotFound" }
  /{id}/employees:
    get:
      tags: [Departments]
      operationId: findEmployees
      summary: List a department's employees
      description: Asks an instance of the employee service, found through Consul.
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200":
          description: The department's employees
          content:
            application/json:
              schema: { type: array, items: { $ref: "#/components/schemas/Employee" } }
        "404": { $ref: "#/components/responses/NotFound" }
        "502":
          description: No instance of the employee service answered
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Error" }
components:
  parameters:
    id: { name: id, in: path, required: true, schema: { type: integer }, example: 1 }
  responses:
    NotFound:
      description: No department has this id
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Error" }
  schemas:
    NewDepartment:
      type: object
      required: [name, organizationId]
      properties:
        name: { type: string, minLength: 1, maxLength: 100 }
        organizationId: { type: integer, minimum: 1 }
        managerId: { type: integer, minimum: 1, nullable: true }
    Department:
      type: object
      required: [id, name, organizationId, managerId]
      properties:
        id: { type: integer }
        name: { type: string }
        organizationId: { type: integer }
        managerId: { type: integer, nullable: true, description: The employee who leads it if any }
    Employee:
      type: object
      required: [id, name]
      properties:
        id: { type: integer }
        name: { type: string }
    Error:
      type: object
      required: [message]
      properties:
        message: { type: string }
