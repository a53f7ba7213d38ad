package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.net.URL;
import java.net.URLClassLoader;
import java.net.URLConnection;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.List;
import org.junit.jupiter.api.Test;

class UrlTest extends OnImage {
  private static String read(URL url) throws IOException {
    try (InputStream in = url.openStream()) {
      return new String(in.readAllBytes(), UTF_8);
    }
  }

  @Test
  void aUrlIsReadAsOnTheHost() throws Exception {
    for (Path top : List.of(folder, path("/"))) {
      Path directory = Files.createDirectories(top.resolve("a b/in"));
      Path file = Files.writeString(directory.resolve("50% #1?+.html"), "page");
      Files.writeString(directory.resolveSibling("style.css"), "style");
      Files.setLastModifiedTime(file, FileTime.fromMillis(7000));
      URL url = file.toUri().toURL();
      assertThat(Path.of(url.toURI()).toString()).isEqualTo(file.toString());
      URLConnection connection = url.openConnection();
      try (InputStream in = connection.getInputStream()) {
        assertThat(in).hasContent("page");
        assertThat(connection.getContentLength()).isEqualTo(4);
        assertThat(connection.getLastModified()).isEqualTo(7000);
      }
      URL style = new URL(url, "../style.css#top");
      assertThat(read(style)).isEqualTo("style");
      assertThat(read(new URL(url, "#top"))).isEqualTo("page");
      assertThat(read(directory.getParent().toUri().toURL())).isEqualTo("in\nstyle.css\n");
      assertThatThrownBy(() -> read(new URL(url, "none")))
          .isInstanceOf(FileNotFoundException.class);
      try (URLClassLoader loader = new URLClassLoader(new URL[] {new URL(url, "../")}, null)) {
        assertThat(read(loader.getResource("in/50% #1?+.html"))).isEqualTo("page");
        assertThat(loader.getResource("none")).isNull();
      }
    }
    assertThat(path("/a.html").toUri().toURL().openConnection().getContentType())
        .isEqualTo("text/html");
  }

  @Test
  void aUrlOpensNoImage() throws Exception {
    URL url = Files.createFile(path("/file")).toUri().toURL();
    fs.close();
    assertThatThrownBy(url::openStream)
        .isInstanceOf(IOException.class)
        .hasMessageContaining("only while its file system is open");
  }
}
