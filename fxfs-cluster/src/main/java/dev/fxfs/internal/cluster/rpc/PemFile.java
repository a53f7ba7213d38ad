package dev.fxfs.internal.cluster.rpc;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.bouncycastle.asn1.ASN1Encoding;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;

/** Certificates and private keys, in the forms that OpenSSL, cfssl and TiUP write. */
final class PemFile {
  /** Several times a bundle of all public CAs. */
  private static final int MAX_BYTES = 4 << 20;

  private static final Pattern BLOCK =
      Pattern.compile("-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END ", Pattern.DOTALL);

  private final Path path;
  private final String text;

  PemFile(Path path) {
    this.path = path;
    try (InputStream in = Files.newInputStream(path)) {
      text = new String(in.readNBytes(MAX_BYTES), StandardCharsets.ISO_8859_1);
    } catch (NoSuchFileException e) {
      throw failure(ErrorCode.NOT_FOUND, "no such file");
    } catch (AccessDeniedException e) {
      throw failure(ErrorCode.ACCESS_DENIED, "permission denied");
    } catch (IOException e) {
      throw failure(
          ErrorCode.IO, "cannot read it: " + Printable.of(String.valueOf(e.getMessage())));
    }
  }

  /** Returns at least one certificate, or throws. */
  List<X509Certificate> certificates() {
    List<X509Certificate> found = new ArrayList<>();
    for (Matcher block = BLOCK.matcher(text); block.find(); ) {
      if (block.group(1).equals("CERTIFICATE")) {
        try {
          InputStream der =
              new ByteArrayInputStream(Base64.getMimeDecoder().decode(block.group(2)));
          found.add(
              (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(der));
        } catch (CertificateException | IllegalArgumentException e) {
          throw failure(ErrorCode.INVALID, "a certificate in it is damaged");
        }
      }
    }
    if (found.isEmpty()) {
      throw failure(ErrorCode.INVALID, "it holds no certificate in PEM form");
    }
    return found;
  }

  PrivateKey privateKeyOf(X509Certificate certificate) {
    for (Matcher block = BLOCK.matcher(text); block.find(); ) {
      String label = block.group(1);
      if (!label.endsWith("PRIVATE KEY")) {
        continue;
      }
      if (label.startsWith("ENCRYPTED") || block.group(2).contains("Proc-Type:")) {
        throw failure(ErrorCode.INVALID, "the key has a passphrase; `openssl pkey` removes it");
      }
      PublicKey publicKey = certificate.getPublicKey();
      try {
        byte[] der = Base64.getMimeDecoder().decode(block.group(2));
        byte[] pkcs8 = label.equals("PRIVATE KEY") ? der : pkcs8(der, publicKey);
        PrivateKey key =
            KeyFactory.getInstance(publicKey.getAlgorithm())
                .generatePrivate(new PKCS8EncodedKeySpec(pkcs8));
        if (arePair(key, publicKey)) {
          return key;
        }
      } catch (GeneralSecurityException | IOException | IllegalArgumentException e) {
        throw failure(ErrorCode.INVALID, "it is damaged, or is not the key of the certificate");
      }
      throw failure(ErrorCode.INVALID, "it is not the key of the certificate");
    }
    throw failure(ErrorCode.INVALID, "it holds no private key in PEM form");
  }

  private static boolean arePair(PrivateKey key, PublicKey publicKey)
      throws GeneralSecurityException {
    Signature signature =
        Signature.getInstance(
            switch (publicKey.getAlgorithm()) {
              case "RSA" -> "SHA256withRSA";
              case "EC" -> "SHA256withECDSA";
              default -> publicKey.getAlgorithm();
            });
    signature.initSign(key);
    signature.update(publicKey.getEncoded());
    byte[] signed = signature.sign();
    signature.initVerify(publicKey);
    signature.update(publicKey.getEncoded());
    return signature.verify(signed);
  }

  /** Wraps an "RSA PRIVATE KEY" or "EC PRIVATE KEY" in PKCS #8, which is all the JDK reads. */
  private static byte[] pkcs8(byte[] bareKey, PublicKey publicKey) throws IOException {
    AlgorithmIdentifier algorithm =
        SubjectPublicKeyInfo.getInstance(publicKey.getEncoded()).getAlgorithm();
    return new PrivateKeyInfo(algorithm, bareKey).getEncoded(ASN1Encoding.DER);
  }

  private FxfsException failure(ErrorCode code, String problem) {
    return new FxfsException(code, Printable.of(path.toString()) + ": " + problem);
  }
}
