package dev.fxfs.internal.nio;

import java.net.URI;
import java.net.URL;
import java.net.URLConnection;
import java.net.URLStreamHandler;
import java.net.spi.URLStreamHandlerProvider;
import org.jspecify.annotations.Nullable;

/** Makes URLs of {@code fxfs:} URIs. The JDK finds it as a service. */
public final class FxfsUrlProvider extends URLStreamHandlerProvider {
  @Override
  public @Nullable URLStreamHandler createURLStreamHandler(String protocol) {
    return VolumeAddress.SCHEME.equalsIgnoreCase(protocol) ? new Handler() : null;
  }

  private static final class Handler extends URLStreamHandler {
    @Override
    protected URLConnection openConnection(URL url) {
      return new FxfsUrlConnection(url);
    }

    /**
     * What a URL takes for its path is the image. A relative reference, as class loaders and XML
     * parsers make, must apply to the file's path, which is in the query.
     */
    @Override
    protected void parseURL(URL url, String text, int start, int limit) {
      if (url.getFile() == null) {
        super.parseURL(url, text, start, limit);
        return;
      }
      String[] parts = url.getFile().split("\\?", 2);
      String query = parts.length == 2 ? parts[1] : "";
      String label = query.split("/", 2)[0];
      URI file = URI.create(query.equals(label) ? "/" : query.substring(label.length()));
      String path =
          (start == limit ? file : file.resolve(text.substring(start, limit))).getRawPath();
      setURL(url, url.getProtocol(), "", -1, null, null, parts[0], label + path, url.getRef());
    }
  }
}
