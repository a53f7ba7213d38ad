package org.example;

import dev.fxfs.Image;
import java.net.URI;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/** Opens the image that it is given, and leaves a file in it. */
public final class Consumer {
  public static void main(String[] args) throws Exception {
    Path file = Path.of(args[0]);
    try (FileSystem fs = FileSystems.newFileSystem(URI.create("fxfs:" + file.toUri()), Map.of());
        Image image = Image.open(file)) {
      Files.writeString(fs.getPath("/note"), "from a library");
      System.out.println(image.volumes());
    }
  }
}
