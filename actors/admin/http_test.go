package admin

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestANodeThatIsStartingIsAliveButNotReady(t *testing.T) {
	server := NewServer(slog.New(slog.DiscardHandler))
	for path, want := range map[string]int{
		"/healthz": http.StatusOK, "/readyz": http.StatusServiceUnavailable, "/api/v1/cluster": http.StatusServiceUnavailable,
	} {
		response := httptest.NewRecorder()
		server.Handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
		if response.Code != want {
			t.Errorf("%s: got %d, want %d", path, response.Code, want)
		}
	}
}
