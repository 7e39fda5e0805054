package access

import "net/http"

// The content security policies. Pages load nothing inline and nothing from
// elsewhere. What a replica answers is not this server's own, so a browser must
// not run it with this server's origin.
const (
	pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; font-src 'self'; " +
		"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
	gatewayPolicy = "sandbox; default-src 'none'; frame-ancestors 'none'"
)

// setHeaders sets the security headers of every answer.
func setHeaders(h http.Header, r *http.Request) {
	values := []string{pagePolicy, "nosniff", "same-origin", "same-origin"} // one allocation for all
	if isGateway(r.URL.Path) {
		values[0] = gatewayPolicy
	}
	for i, name := range [...]string{"Content-Security-Policy", "X-Content-Type-Options", "Referrer-Policy", "Cross-Origin-Resource-Policy"} {
		h[name] = values[i : i+1 : i+1]
	}
}
