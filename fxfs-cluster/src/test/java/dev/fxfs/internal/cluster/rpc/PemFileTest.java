package dev.fxfs.internal.cluster.rpc;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.device.ErrorCode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.PrivateKey;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PemFileTest {
  @TempDir Path directory;

  @ParameterizedTest
  @CsvSource({
    "genrsa -out %s 2048, BEGIN PRIVATE KEY",
    "genrsa -traditional -out %s 2048, BEGIN RSA PRIVATE KEY",
    "ecparam -genkey -name prime256v1 -out %s, BEGIN EC PRIVATE KEY",
    "ecparam -genkey -noout -name secp521r1 -out %s, BEGIN EC PRIVATE KEY",
    "genpkey -algorithm ed25519 -out %s, BEGIN PRIVATE KEY"
  })
  void readsTheKeysThatToolsWriteAlsoFromOneFileSavedOnWindows(String command, String label)
      throws IOException {
    TlsFiles files = new Authority(directory).issue("127.0.0.1", command);
    assertThat(files.key()).content().contains(label);
    Path both = directory.resolve("both.pem");
    String text =
        "\ufeffBag Attributes\n"
            + Files.readString(files.key())
            + Files.readString(files.certificate());
    Files.writeString(both, text.replace("\n", "\r\n"));
    assertThat(keyOf(both, both)).isEqualTo(keyOf(files.key(), files.certificate()));
    assertThat(Tls.context(new TlsFiles(files.ca(), both, both)).isClient()).isTrue();
  }

  @Test
  void namesWhatIsWrongWithAFile() throws IOException {
    Authority authority = new Authority(directory);
    TlsFiles files = authority.issue("127.0.0.1");
    Path certificate = files.certificate();
    Path otherKey = authority.issue("127.0.0.1").key();
    Programs.run(
        directory, "openssl pkey -aes256 -passout pass:test -out locked -in " + files.key());
    Programs.run(directory, "openssl ec -aes256 -passout pass:test -out old -in " + files.key());
    Path damaged = directory.resolve("damaged");
    Files.writeString(damaged, Files.readString(certificate).replaceFirst("\n.{8}", "\n"));
    assertFails(ErrorCode.INVALID, () -> keyOf(otherKey, certificate))
        .isEqualTo(otherKey + ": it is not the key of the certificate");
    assertFails(ErrorCode.INVALID, () -> keyOf(directory.resolve("locked"), certificate))
        .contains("passphrase");
    assertFails(ErrorCode.INVALID, () -> keyOf(directory.resolve("old"), certificate))
        .contains("passphrase");
    assertFails(ErrorCode.INVALID, () -> keyOf(certificate, certificate))
        .contains("no private key");
    assertFails(ErrorCode.INVALID, () -> keyOf(files.key(), files.key()))
        .contains("no certificate");
    assertFails(ErrorCode.INVALID, () -> keyOf(files.key(), damaged)).contains("damaged");
    assertFails(ErrorCode.NOT_FOUND, () -> new PemFile(directory.resolve("missing")))
        .contains("no such file");
    assertFails(ErrorCode.IO, () -> new PemFile(directory)).contains("directory");
    assertFails(ErrorCode.INVALID, () -> new TlsFiles(null, certificate, null))
        .contains("--cert-key");
  }

  private static PrivateKey keyOf(Path key, Path certificate) {
    return new PemFile(key).privateKeyOf(new PemFile(certificate).certificates().get(0));
  }
}
