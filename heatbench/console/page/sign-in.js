import { credentials, post } from "./api.js";
import { $, setText, whenSubmitted } from "./dom.js";
import { changed } from "./store.js";
import { message, t } from "./i18n.js";

export function askToSignIn() {
  if ($("sign-in").open) return;
  $("name").value = credentials.name;
  $("token").value = credentials.token;
  $("sign-in").show();
}

/** After a reload. With a token from the link and no name yet, it asks for the name if `mayAsk`. */
export async function signInAgain(mayAsk) {
  if (!credentials.token) return;
  if (credentials.name) changed({ me: await post("sign-in").catch(() => null) });
  else if (mayAsk) askToSignIn();
}

whenSubmitted($("sign-in"), async () => {
  credentials.name = $("name").value.trim();
  credentials.token = $("token").value.trim();
  try {
    changed({ me: await post("sign-in") });
    setText($("sign-in-error"), "");
    $("sign-in").close();
  } catch (error) {
    setText($("sign-in-error"), error.status === 401 ? t("The token is wrong.") : message(error.reason));
  }
});
