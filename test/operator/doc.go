// Package operator tests the API and the commands as an operator meets them, and holds the API to its OpenAPI document.
package operator
