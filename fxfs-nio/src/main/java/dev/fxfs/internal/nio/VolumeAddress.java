package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.fxfs.internal.store.engine.Engine;
import java.net.URI;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Identifies a volume or a snapshot in an image. The URI of a file in it is {@code
 * fxfs:file:///IMAGE?VOLUME@SNAPSHOT/PATH}, in which everything from the question mark on is
 * optional. An image in memory has {@code memory:/NUMBER} in place of its file.
 */
record VolumeAddress(ImageLocation image, String volume, @Nullable String snapshot) {
  static final String SCHEME = "fxfs";

  private static final Pattern SYNTAX =
      Pattern.compile("(?i:file:/[^?]*|memory:/[0-9]{1,18})(?:\\?([^/@]+)?(?:@([^/]+))?(/.*)?)?");

  static VolumeAddress of(URI uri) {
    Matcher parts = parse(uri);
    String image = parts.group().split("\\?", -1)[0];
    return new VolumeAddress(
        ImageLocation.of(URI.create(image)),
        parts.group(1) == null ? Engine.DEFAULT_VOLUME : unescape(parts.group(1)),
        parts.group(2) == null ? null : unescape(parts.group(2)));
  }

  static String pathOf(URI uri) {
    return unescape(Objects.requireNonNullElse(parse(uri).group(3), "/"));
  }

  URI uriOf(String absolutePath) {
    return URI.create(SCHEME + ":" + image.toUri() + "?" + label() + escape(absolutePath));
  }

  VolumeAddress withImage(ImageLocation otherImage) {
    return new VolumeAddress(otherImage, volume, snapshot);
  }

  private String label() {
    return escape(volume) + (snapshot == null ? "" : "@" + escape(snapshot));
  }

  private static Matcher parse(URI uri) {
    Matcher parts = SYNTAX.matcher(URI.create(uri.toASCIIString()).getRawSchemeSpecificPart());
    if (!SCHEME.equalsIgnoreCase(uri.getScheme())
        || uri.getFragment() != null
        || !parts.matches()) {
      throw new IllegalArgumentException(uri + " is not like fxfs:file:///data/demo.img");
    }
    return parts;
  }

  /** Percent-encodes the text's bytes. The replacements turn HTML's form encoding into a URI's. */
  private static String escape(String text) {
    return URLEncoder.encode(new String(NameCodec.encode(text), ISO_8859_1), ISO_8859_1)
        .replace("+", "%20")
        .replace("*", "%2A")
        .replace("%7E", "~")
        .replace("%2F", "/");
  }

  private static String unescape(String ascii) {
    return NameCodec.decode(
        URLDecoder.decode(ascii.replace("+", "%2B"), ISO_8859_1).getBytes(ISO_8859_1));
  }
}
