//! Tokens, as a running daemon sees them.

use swapgrid_daemon::{Access, AccessSettings, Denied};
use swapgrid_testkit::eventually;

use crate::Desk;

#[tokio::test]
async fn a_token_is_replaced_without_a_restart_or_a_gap() {
    let desk = Desk::new();
    let add = "token add 车队 --role fleet --max-open 7 --tokens @tokens.toml";
    let old = desk.run(add).await.unwrap();
    let settings =
        AccessSettings { tokens_file: Some(desk.path("tokens.toml")), ..Default::default() };
    let access = Access::new(&settings, &[]).unwrap();
    let check = |added: &serde_json::Value| {
        access.check(Some(&format!("Bearer {}", added["token"].as_str().unwrap())))
    };
    assert_eq!(check(&old).unwrap().max_open, Some(7));

    let new = desk.run(add).await.unwrap();
    assert_eq!(eventually("the new token", async || check(&new).ok()).await.name, "车队");
    let id = old["id"].as_str().unwrap();
    desk.run(&format!("token revoke 车队 --id {id} --tokens @tokens.toml")).await.unwrap();
    assert_eq!(
        eventually("the old token's end", async || check(&old).err()).await,
        Denied::Unknown
    );
    assert!(check(&new).is_ok());

    let listed = desk.run("token list --tokens @tokens.toml").await.unwrap();
    assert_eq!(listed["tokens"].as_array().unwrap().len(), 1);
    assert_eq!(listed["tokens"][0]["id"], new["id"]);
    assert!(desk.refusal("token revoke nobody --tokens @tokens.toml").await.contains("`nobody`"));
}
