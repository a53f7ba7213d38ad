package dev.fxfs.internal.dist;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.Image;
import dev.fxfs.internal.tools.Sandbox;
import java.io.OutputStream;
import java.net.URI;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** An application and the command, on one image and with one another's streams. */
class LibraryBesideCommandTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aCommandNamesTheApplicationThatHoldsItsImageAndAgreesWithItAfterwards() throws Exception {
    Path file = box.path("data.img");
    Map<String, Object> figures;
    try (FileSystem fs =
            FileSystems.newFileSystem(
                URI.create("fxfs:" + file.toUri()), Map.of("createSize", 16 << 20));
        Image image = Image.of(fs);
        OutputStream stream = Files.newOutputStream(box.path("stream"))) {
      Files.writeString(fs.getPath("/note"), "from a library");
      image.createSnapshot(Image.DEFAULT_VOLUME, "day");
      image.send(Image.DEFAULT_VOLUME, "day", stream);
      assertThat(image.scrub()).isEmpty();
      figures = image.info();
      String holder = "process " + ProcessHandle.current().pid();
      box.sh("fxfs info data.img").refused(1, holder);
      box.sh("fxfs grow data.img +16M").refused(1, holder);
      box.sh("fxfs fsck data.img").refused(8, holder);
    }
    assertThat(box.sh("fxfs receive copy.img <stream >&2 && fxfs cat copy.img /note").out())
        .isEqualTo("from a library");

    JsonNode json = box.fxfs("info", "--json", file).json();
    assertThat(figures).containsEntry("uuid", json.get("uuid").asText()).hasSizeGreaterThan(30);
    assertThat(figures.keySet())
        .allMatch(
            name ->
                json.at("/" + name.replace("volumes.default", "volumes.0").replace('.', '/'))
                    .isValueNode());
  }
}
