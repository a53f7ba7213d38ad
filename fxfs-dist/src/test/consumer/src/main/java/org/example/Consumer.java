package org.example;

import dev.fxfs.Image;
import java.net.URI;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/** Opens the image that it is given, and leaves a file and an encrypted volume in it. */
public final class Consumer {
  public static void main(String[] args) throws Exception {
    Path file = Path.of(args[0]);
    URI uri = URI.create("fxfs:" + file.toUri());
    try (FileSystem fs = FileSystems.newFileSystem(uri, Map.of());
        Image image = Image.open(file)) {
      Files.writeString(fs.getPath("/note"), "from a library");
      image.createEncryptedVolume("secret", "words".toCharArray());
      System.out.println(image.volumes() + " " + image.check());
    }
    Map<String, ?> secret = Map.of("volume", "secret", "passphrase", "words");
    try (FileSystem fs = FileSystems.newFileSystem(uri, secret)) {
      Files.writeString(fs.getPath("/name"), "hidden");
    }
    try (FileSystem fs = FileSystems.newFileSystem(uri, secret);
        DirectoryStream<Path> files = Files.newDirectoryStream(fs.getPath("/"))) {
      System.out.println(Files.readString(files.iterator().next()));
    }
    URI other = URI.create(uri + ".zstd");
    try {
      FileSystems.newFileSystem(other, Map.of("createSize", 16 << 20, "compression", "zstd"))
          .close();
    } catch (FileSystemException e) {
      System.out.println(e.getReason());
    }
  }
}
