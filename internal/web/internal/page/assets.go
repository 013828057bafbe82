package page

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"path"

	"github.com/gin-gonic/gin"
)

//go:embed assets
var assetFiles embed.FS

var mediaTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml"}

type asset struct {
	body    []byte
	version string
}

var assets = func() map[string]asset {
	all := map[string]asset{}
	names, _ := fs.Glob(assetFiles, "assets/*")
	for _, name := range names {
		body, _ := assetFiles.ReadFile(name) // it is embedded
		all[path.Base(name)] = asset{body, fmt.Sprintf("%.6x", sha256.Sum256(body))}
	}
	return all
}()

func assetPath(name string) string { return "/assets/" + name + "?v=" + assets[name].version }

// MountAssets serves the styles, scripts and images under /assets/.
func MountAssets(router gin.IRouter) {
	router.GET("/assets/:name", func(c *gin.Context) {
		a, ok := assets[c.Param("name")]
		if !ok {
			c.String(http.StatusNotFound, "there is no such file\n")
			return
		}
		serveAsset(c, mediaTypes[path.Ext(c.Param("name"))], a)
	})
}

func serveAsset(c *gin.Context, media string, a asset) {
	// During an upgrade, another node's page may ask for a version that this one doesn't have.
	if c.Query("v") == a.version {
		c.Header("Cache-Control", "public, max-age=31536000, immutable")
	}
	c.Data(http.StatusOK, media, a.body)
}
